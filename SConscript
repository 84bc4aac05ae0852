Import("env")

for chapter in [
    "ch1_adjoints",
    "ch2_least_squares",
    "ch3_regularization",
    "ch7_autoregression",
]:
    SConscript(f"book/{chapter}/SConscript", exports="env")
