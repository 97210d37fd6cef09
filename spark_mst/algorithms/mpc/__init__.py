"""The (1+ε) metric MST of Azarmehr, Behnezhad, Jayaram, Łącki, Mirrokni and Zhong. `driver` has the outline."""
