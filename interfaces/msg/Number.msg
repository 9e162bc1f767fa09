# One state variable that is a number, after a step. NaN stands for what is not known.

string variable    # Such as battery or weight(red)
float64 value
float64 spread     # The standard deviation of the value
float64 predicted  # The value that the rules expected
