Route #1: 1 9
Route #2: 2 8
Route #3: 3 7
Route #4: 4 10
Route #5: 5 6
Cost 146.87
