import numpy as np


def load(files):
    return np.loadtxt(files["gauge.txt"])


def stand_in():
    return np.cos(np.arange(4.0))
