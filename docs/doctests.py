"""Shows a docstring's examples as code on the site, also where no "Examples" heading leads them."""

import re

import griffe

EXAMPLE = re.compile(r"^>>> .*(?:\n.+)*", re.MULTILINE)


class FenceExamples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring is not None:
            # Griffe finds the examples under the heading itself.
            text, heading, rest = obj.docstring.value.partition("Examples\n--------")
            obj.docstring.value = EXAMPLE.sub(r"```pycon\n\g<0>\n```", text) + heading + rest
