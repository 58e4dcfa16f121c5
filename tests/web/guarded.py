"""Run a module as `python -m` does, refusing and reporting any use of the network but loopback."""

import runpy
import sys

REFUSED = "refused to leave loopback"


def guard(event, arguments):
    if event in ("socket.connect", "socket.sendto", "socket.bind"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in (None, "localhost", "127.0.0.1", "127.0.0.2", "::1"):
        print(f"{REFUSED}: {event} {host}", file=sys.stderr, flush=True)
        raise PermissionError(REFUSED)


if __name__ == "__main__":
    sys.addaudithook(guard)
    # Solara reloads edited files with it. Its thread can start after Solara has closed the
    # context that it inherits, and then prints a traceback that has nothing to do with the page.
    sys.modules["watchdog"] = None
    del sys.argv[0]
    sys.path[0] = ""
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
