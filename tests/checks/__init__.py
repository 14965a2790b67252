"""Tests of the trusted core. A new query adds one file to `queries` and one to `lies`."""
