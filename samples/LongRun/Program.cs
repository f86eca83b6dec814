using HjbLearn;

// Splits the labelling of the Allen–Cahn problem into shards, as the jobs of a cluster would, each with a checkpoint.
// Kill a shard at any moment and run it again: it goes on where it was.
switch (args)
{
    case ["shard", string folder, string samples, string index, string count]
        when int.TryParse(samples, out int n) && int.TryParse(index, out int i) && int.TryParse(count, out int shards):
        Directory.CreateDirectory(folder);
        Label(ExampleProblems.AllenCahn(), folder, n, i, shards);
        return 0;
    case ["merge", string folder, string count] when int.TryParse(count, out int shards):
        Dataset all = Merge(folder, shards);
        Console.WriteLine(
            $"{all.Count} samples and {all.Rejected.Length} rejected starts are in {Path.Combine(folder, "all.csv")}.");
        return 0;
    default:
        Console.Error.WriteLine("LongRun shard FOLDER SAMPLES INDEX COUNT   labels shard INDEX, counted from 0, of COUNT");
        Console.Error.WriteLine("LongRun merge FOLDER COUNT                 joins the shards into FOLDER/all.csv");
        return args is ["--help"] ? 0 : 2;
}

static void Label(ControlProblem problem, string folder, int samples, int index, int count)
{

    #region shard
    Dataset shard = Hjb.For(problem)
        .WithSamples(samples)
        .WithShard(index, count)
        .WithCheckpoint(Path.Combine(folder, $"shard-{index}.checkpoint"))
        .WithConsoleProgress()
        .Generate();
    shard.Save(Path.Combine(folder, $"shard-{index}.csv"));
    #endregion
}

static Dataset Merge(string folder, int count)
{
    #region merge
    Dataset all = Dataset.Concat(Enumerable.Range(0, count).Select(i => Dataset.Load(Path.Combine(folder, $"shard-{i}.csv"))));
    all.Save(Path.Combine(folder, "all.csv"));
    #endregion
    return all;
}
