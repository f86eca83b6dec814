using HjbLearn;
using HjbLearn.Mpi;

Environment.SetEnvironmentVariable("HJBLEARN_MPI_LIBRARY", "no-such-library");
try
{
    Hjb.For(ExampleProblems.VanDerPol()).WithCluster();
    return 1;
}
catch (InvalidOperationException error) when (error.Message.Contains("could not load no-such-library"))
{
    return 0;
}
