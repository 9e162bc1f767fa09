# The learner's answer to one observation.

builtin_interfaces/Time stamp  # When the action ended
uint64 step                    # Counted from 0 over the model's whole life
string action                  # Empty at a first look
bool failed                    # The action was aborted or cancelled
Variable[] variables
