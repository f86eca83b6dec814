using System.Globalization;
using BenchmarkDotNet.Running;
using HjbLearn.Benchmarks;

CultureInfo.CurrentCulture = CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;

Group[] groups =
[
    LabelGroup.Group,
    FitGroup.Group,
    KernelGroup.Group,
    ControlGroup.Group,
    ReleaseGroup.Group,
    SmallFitGroup.Group,
    RegressionGroup.Group,
    AutoGroup.Group,
    ScaleGroup.Group,
    LargeSolveGroup.Group,
    LearnGroup.Of(),
    HoldGroup.Group,
    HeldSpeedGroup.Group,
    KeptLimitsGroup.Of(),
    JobGroup.Of(),
    DeadlineGroup.Of(),
    FilterGroup.Group,
    FamilyGroup.Group,
    KinkGroup.Reach,
    FieldGroup.Lines,
    FieldGroup.Plate,
    FieldGroup.LargePlate,
    SmallLawGroup.Group,
    CancelGroup.Group,
    ClusterGroup.Group,
];

switch (args)
{
    case ["suites", .. string[] options]:
        BenchmarkSwitcher.FromAssembly(typeof(Program).Assembly).Run(options);
        return 0;
    case [IsolatedFit.Command, .. string[] options]:
        IsolatedFit.RunHere(options);
        return 0;
    case [ClusterRun.Command, string call, string file]:
        ClusterRun.RunHere(call, file);
        return 0;
    case [LearnGroup.Name, .. string[] plants] when plants.All(word => LearnCase.All.Any(plant => plant.Answers(word))):
        return SpeedTable.Print([LearnGroup.Of(plants)], [LearnGroup.Name]);
    case [KeptLimitsGroup.Name, .. string[] words]:
        return SpeedTable.Print([KeptLimitsGroup.Of(words)], [KeptLimitsGroup.Name]);
    case [JobGroup.Name, .. string[] names]:
        return SpeedTable.Print([JobGroup.Of(names)], [JobGroup.Name]);
    case [DeadlineGroup.Name, .. string[] names]:
        return SpeedTable.Print([DeadlineGroup.Of(names)], [DeadlineGroup.Name]);
    default:
        return SpeedTable.Print(groups, args);
}
