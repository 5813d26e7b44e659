# A textbook means the group (01) by [01], but this reads as (0+1).
inputs: {x: 1}
regex: {syntax: textbook, pattern: "[01]*"}
