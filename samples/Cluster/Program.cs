using HjbLearn;
using HjbLearn.Mpi;

// Learns one law on any number of ranks: mpirun -n 3 dotnet Cluster.dll. Kill the job and start it again, and it resumes.
// The law and the checkpoint go into the folder given, or artifacts/cluster.
Environment.CurrentDirectory = Directory.CreateDirectory(args.Length > 0 ? args[0] : "artifacts/cluster").FullName;
ControlProblem problem = ExampleProblems.VanDerPol();

#region cluster
FeedbackLaw law = Hjb.For(problem)
    .WithCheckpoint("labels.checkpoint")
    .WithCluster()
    .Learn();

// Every rank has the law. One is enough to print and save it.
if (Cluster.IsLeader)
{
    Console.WriteLine($"Learned on {Cluster.Size} ranks: {law.Report}");
    law.Save("law.json");
}
#endregion
