from gradebox.cli import main

main()
