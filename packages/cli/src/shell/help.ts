export const HELP: string = String.raw`End a statement with a semicolon to run it.
  \d                    list tables, views and sequences
  \d PATTERN            describe those that match, or indexes
  \dt [PATTERN]         list tables
  \di [PATTERN]         list indexes
  \dv [PATTERN]         list views
  \ds [PATTERN]         list sequences
  \i FILE               run a file
  \ir FILE              run a file, found from the current script
  \set [NAME [VALUE]]   set a variable, or list them
  \unset NAME           remove a variable
  \echo [-n] TEXT       print text
  \timing [on|off]      show how long each statement takes
  \?                    show this help
  \q                    quit`
