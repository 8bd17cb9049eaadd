"""The only way that anything is run: one module for each kind of study.

Each has ``run``, from settings to a result; ``write``, from the result to its files; and
``run_into``, which does both for a folder. The commands, projects, the workbench and the library
call these, and have no rules of their own.
"""
