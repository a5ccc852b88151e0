"""From the sources of a daemon or a group to the person on call: incidents, and webhooks."""
