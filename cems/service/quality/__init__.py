"""Use cases of quality assurance: QAL2, AST, linearity, QAL3, the weekly range check and the calendar."""
