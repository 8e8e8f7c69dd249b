"""Why a snapshot has no plan, and what would give it one."""
