"""Quilting: each region of the picture takes its own path through the clip.

y(p, t) = mean(p) + C(p)' x[tau(p, t)], and regions meet along minimum cuts in space and time.
Sources: Schodl et al., Video Textures (2000); Kwatra et al., Graphcut Textures (2003); Liao, Joshi
and Hoppe, Automated Video Looping with Progressive Dynamism (2013).
"""
