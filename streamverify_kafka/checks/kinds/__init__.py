"""One module for each kind that `streamverify kinds` lists. Each opens with its argument."""
