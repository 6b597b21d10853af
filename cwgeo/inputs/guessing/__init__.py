"""From a heap of layers to a first study: what each file holds, what it is for, and the text to write."""
