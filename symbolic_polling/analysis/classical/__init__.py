"""The classical routes: mean value analysis, and the equations of Sarkar and Zangwill."""
