# The numbers in the learner's answer to one observation. The State of the same step has the rest.

builtin_interfaces/Time stamp  # When the action ended
uint64 step
Number[] numbers
