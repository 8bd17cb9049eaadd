"""Every setting, defined once. Its flag, keyword, form field, project key and help come from here."""
