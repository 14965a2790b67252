"""`streamverify preview`. It guesses, so no pipeline imports it, and no verdict rests on it."""
