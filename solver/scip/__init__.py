"""The paper's problem P1 on SCIP, whole or with some of its decisions fixed."""
