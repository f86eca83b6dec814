Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/plots").FullName;
