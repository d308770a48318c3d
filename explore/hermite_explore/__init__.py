"""Word-length exploration: the cheapest formats that keep an accuracy on given frames."""
