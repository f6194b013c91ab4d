"""The algorithms of Zhang, Qian, Wu, Kong and Lu, IEEE Trans. Mobile Computing 16(10), 2017."""
