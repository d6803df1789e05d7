"""What is learnt from data: variograms, kriging and the validity of models."""
