# The learner's answer to one observation.

builtin_interfaces/Time stamp  # When the action ended
uint64 step                    # Counted from 0 over the model's whole life
string action                  # Empty at a first look
bool failed                    # The action did not succeed
bool aborted                   # That is because the robot gave up
float64 seconds                # How long it took; NaN where that is not known
Variable[] variables
