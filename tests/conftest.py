def pytest_addoption(parser):
    parser.addoption(
        "--draw", action="store_true", help="replace the manual's pictures by its examples' output"
    )
