"""One epoch: the view for the policy, the checked commit of its plan, and why a job waits."""
