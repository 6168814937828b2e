"""Invented laboratory campaigns. The results expected of them were worked out apart from this code."""


def numbers(text):
    return [float(each) for each in text.split()]


WIDE_X = numbers("212 248 275 301 322 347 365 388 402 419 436 451 468 483 497")
WIDE_Y = numbers("226 255 291 309 341 358 387 401 424 431 459 466 493 499 523")
WIDE_O2 = numbers("9.2 9.5 9.8 10.1 10.4 9.9 9.6 10.0 10.3 10.6 9.7 9.4 10.2 10.5 9.9")
CLUSTER_MA = numbers("7.9 8.2 8.0 8.6 8.4 8.1 8.8 8.3 8.5 7.8 8.7 8.2 8.4 8.0 8.6")
CLUSTER_Y = numbers("9.6 10.9 9.8 11.9 10.7 10.5 12.3 10.4 11.6 9.9 11.4 10.2 11.3 10.3 11.2")
LOW_X = numbers("0.6 0.8 0.7 1.1 0.9 0.5 1.2 0.8 1.0 0.6 0.9 1.3 0.7 1.0 0.8")
LOW_Y = numbers("0.8 0.9 0.6 1.3 1.1 0.7 1.2 1.0 0.9 0.5 1.2 1.5 0.9 1.1 0.7")
MATERIALS = [(0.1, 0), (9.7, 10)]
AST_X = numbers("305 352 398 431 470")
AST_Y = numbers("322 361 420 447 494")
DRIFTING = numbers("0.5 -1.5 1.0 2.0 2.5 3.0 3.5")
