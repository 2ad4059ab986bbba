string formula
# "done": nothing can break it any more. "pending": it waits for something.
# "holding": it is met so far, and could still be broken. Or "broken".
string status
