"""Closures: approximations of a process on a landscape by a finite set of equations."""
