"""Kernels on the graphs that decide whether the maximum exists and is unique."""

from fastedf.arrays import Indices
from fastedf.kernels.compile import kernel
from fastedf.kernels.intrinsics import ahead, larger, prefetch, smaller


@kernel
def widen(ranges: Indices, windows: Indices, group: Indices, reach: Indices) -> None:
    """Widen the reach of each row's group, that of its first cell, to the row's window."""
    for row in range(len(ranges)):
        soon = ahead(row, len(ranges))
        prefetch(group, ranges[ahead(soon, len(ranges)), 0])
        prefetch(reach, group[ranges[soon, 0]])
        own = group[ranges[row, 0]]
        reach[own, 0] = smaller(reach[own, 0], windows[row, 0])
        reach[own, 1] = larger(reach[own, 1], windows[row, 1])


@kernel
def strong_components(
    reach: Indices, stops: Indices, waiting: Indices, path: Indices, component: Indices
) -> int:
    """Number the strongly connected components, sinks first, and count them.

    Vertex v holds the cells up to ``stops[v]`` and leads to every vertex with a cell in
    ``reach[v]``. This is Gabow's path-based search, which on such a graph visits the vertices in
    order. A row of `path` is a component in the making: its place in `waiting`, and its reach.
    """
    depth = n_waiting = count = 0
    for vertex in range(len(stops)):
        first, low, high = n_waiting, reach[vertex, 0], reach[vertex, 1]
        waiting[n_waiting] = vertex
        n_waiting += 1
        while depth and low < stops[waiting[first - 1]]:
            depth -= 1
            first = path[depth, 0]
            low, high = smaller(low, path[depth, 1]), larger(high, path[depth, 2])
        path[depth, 0], path[depth, 1], path[depth, 2] = first, low, high
        depth += 1
        while depth and path[depth - 1, 2] <= stops[vertex]:
            depth -= 1
            for place in range(path[depth, 0], n_waiting):
                component[waiting[place]] = count
            n_waiting, count = path[depth, 0], count + 1
    return count


@kernel
def join(edges: Indices, parent: Indices) -> int:
    """Union–find: join the ends of each edge, and count the components that remain."""
    count = len(parent)
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        while parent[a] != a:
            parent[a] = parent[parent[a]]
            a = parent[a]
        while parent[b] != b:
            parent[b] = parent[parent[b]]
            b = parent[b]
        parent[larger(a, b)] = smaller(a, b)
        count -= a != b
        if count == 1:
            break
    return count
