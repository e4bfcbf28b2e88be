"""The paper's model with no limits: the proved optimum, and Tables III and V."""
