"""What reaches a job from outside it, through folders: the user's requests, and other jobs' results."""
