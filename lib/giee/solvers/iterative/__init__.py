"""The iterative methods that ``solve`` chooses among, each as an object that takes one step at a time."""
