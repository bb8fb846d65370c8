from sln_rdf.cli import main

main()
