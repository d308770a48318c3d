"""The front end, which cuts a frame about each pulse of an endless stream."""
