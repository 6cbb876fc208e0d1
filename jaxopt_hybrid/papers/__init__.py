"""Each paper's protocol and published figures, and the means to rerun and judge them."""
