Route #1: 23 18 24 21 10
Route #2: 7 17 14 9 20
Route #3: 12 22 2 25 15
Route #4: 11 16 6 19 3 13 8 5
Types: 0 0 0 1
Cost 592.75
