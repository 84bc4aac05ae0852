def stretch(x):
    return 3 * x


def unused(x):
    return 5 * x
