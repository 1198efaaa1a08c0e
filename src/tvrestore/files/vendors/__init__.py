"""The formats of instruments, each through a library of the extra ``formats``. Private."""
