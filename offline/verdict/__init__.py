"""The re-estimation that follows an alarm. It serves the daemon and is not a public interface."""
