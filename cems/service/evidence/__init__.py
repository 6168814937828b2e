"""Why a figure can be trusted: explanations, corrections, the journal, issued reports and backups."""
