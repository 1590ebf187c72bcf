add_arguments = execute = lambda a: None
