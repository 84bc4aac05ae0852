Import("env")

SConscript(sorted(Glob("book/*/SConscript", strings=True)), exports="env")
