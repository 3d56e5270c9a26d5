"""What a profile cannot tell Snakemake's scheduler."""

from typing import Any

NO_LIMIT = 100_000  # jobs in a second, as profiles/default has it


def drop_idle_rate_limit(scheduler: Any) -> None:
    """With any limit, each scheduling round starts a timer for another, and they fill a core."""
    limiter = getattr(scheduler, "job_rate_limiter", None)
    if limiter is not None and limiter.max_jobs >= NO_LIMIT * limiter.timespan:
        scheduler.job_rate_limiter = None
